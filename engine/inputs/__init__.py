"""From raw events to a frame: the calendar, weather vintages, and screened readings in order."""
