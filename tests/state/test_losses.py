from gridahead.state.losses import describe_losses


def test_a_wind_farms_own_inputs_are_not_taken_for_the_weather_that_waits():
    assert describe_losses({"inputs", "wind_power.inputs"}) == [
        "some weather and schedules that await their readings",
        "the recent wind speeds, and their learnt ratio between two heights",
    ]
