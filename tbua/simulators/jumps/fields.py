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


class Setting(IntEnum):
    """The driver's settings, by their place in an array."""

    ADDRESS = 0  # of the first workspace
    SPACES = 1  # workspaces, which take turns so that one is worked on while another waits for its results
    STRIDE = 2  # from one to the next, in numbers
    RUNS = 3
    SIZE = 4  # of a record
    CARRIED = 5  # the fields that go back into it
    TAKES = 6  # the status of the runs to work on
    EVENT = 7  # the address of the program that chooses an event
    WIDTH = 8  # of the table of each channel's changes
    CLOCKS = 9  # the first field of each of these
    DRAWS = 10


EXACT, LEAPING, DONE = range(3)
# Slots outside the record. Channels are counted from 1 here, and 0 is none.
IS_BUSY = 0  # whether the lane has a run
RUNG = 1  # the channel whose clock has run out, plus IN_LOW_BITS
FIRED = 2  # the start of its row of changes, or 0 if thinning dropped the event, plus IN_LOW_BITS
STOPS = 3  # whether the lane asks for an end of the events
UNUSED = 4  # takes the changes that fill out the table
IN_LOW_BITS = 2.0**52  # adding this leaves a whole number in the low bits, which need no conversion
