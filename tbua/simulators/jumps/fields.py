"""The fixed part of a run's record, which the driver copies into a lane and back."""

from enum import IntEnum


class Field(IntEnum):
    STATUS = 0  # one of the values below, or the Flag of a failure
    ELAPSED = 1  # since ORIGIN
    EVENTS = 2  # so far; a leap counts as several
    CHECK_AT = 3  # the count of events at which to ask whether leaps would pay
    LEAPS = 4  # the status with which the run goes on after a stop
    # The kernels only read these.
    KEY = 5  # of the run's random numbers
    ORIGIN = 6  # the time of the last stop
    LIMIT = 7  # the time from that to the next
    WINDOW = 8  # the start of the span over which rates are bounded
    WIDTH = 9  # of that span, which is also the longest leap


EXACT, LEAPING, DONE = range(3)
IS_BUSY = 0  # the slot that tells the lanes that have a run
