"""A broker's errors in an operator's words."""

from aiokafka import TopicPartition, errors

from ...state.credentials import redacted

_ADVICE: dict[type[Exception], str] = {
    errors.GroupAuthorizationFailedError: "the user needs Read on this group",
    errors.TopicAuthorizationFailedError: "the user needs Read on the topics that it consumes, and "
    "Write on those that it produces to",
    errors.InvalidSessionTimeoutError: "session_timeout is outside what the broker's "
    "group.min.session.timeout.ms and group.max.session.timeout.ms allow",
    errors.InconsistentGroupProtocolError: "another program uses the prefix as its consumer group",
    errors.MessageSizeTooLargeError: "raise the topic's max.message.bytes to 1048588",
}


def is_refusal(error: Exception) -> bool:
    """Whether trying again is of no use until a right or a setting has been changed."""
    return type(error) in _ADVICE


def cause_of(error: Exception, tp: TopicPartition | None = None) -> str:
    """What went wrong, where, and what to do if that is known."""
    place = f"partition {tp.partition} of {tp.topic}: " if tp else ""
    advice = f"; {_ADVICE[type(error)]}" if type(error) in _ADVICE else ""
    return redacted(f"{place}{str(error) or type(error).__name__}{advice}")
