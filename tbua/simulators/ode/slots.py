"""The fixed part of the memory that the driver and the generated code share.

A lane's values lie in slots. The first few are the lane's own; the next hold the fields of its run's
record, which the driver copies in when the run starts and back when it leaves.
"""

# A lane's own slots.
ROW = 0  # the run's place in the batch; negative in an idle lane
ATTENTION = 1  # the driver must look at this lane, and then `prepare` must renew it
LIMIT = 2  # the next time at which the driver asks for a stop
NEXT_SAMPLE = 3  # the next time that it will read from the curve of a step
CHECK_AT = 4  # the step count of the next check on stiffness and progress
CHECKED_TIME = 5
STALLED = 6  # the step is too small to go on
UNDEFINED = 7  # the last step gave no number
FASTEST_RATE = 8
# Slots 9 and 10 are the back end's: see compute/slots.py.

# The record.
FIRST_FIELD = 11
STATUS = 11
TIME = 12
STEP = 13
SAMPLED = 14  # how many of the requested times are done
STEPS = 15  # that the last kernel tried
FIRST_STATE = 16

# Values of STATUS.
FOR_EXPLICIT = 0
FOR_STIFF = 1
DONE = 2
STEP_TOO_SMALL = 3
STEP_LIMIT = 4
NO_NUMBER = 5
BLOWN_UP = 6
CHATTERS = 7
TOO_DEEP = 8
SOLVED_APART = 9

# A state's mark says whether it has sunk under the floor of its errors. It is negative once the state has been.
# A state that holds only rounding error keeps its floor, and has no sign.
ROUNDING, AFLOAT, SUNK, RETURNED = range(4)
# The phases of an epidemic. It has faded while a fraction of a person is infected.
UNSEEDED, SPREADING, FADED, RESTARTED = range(4)

# The driver's settings, by position.
ROWS, STRIDE, CARRIED, FIELDS, TIMES, SAMPLED_VALUES, TAKES, STIFF_ABOVE, EVENT_DUE = range(9)
# For lifting low states: the function's address or 0, the power of 2, and what the driver tells that function.
LIFTER, LIFT, STATES, LANE, FIRST_NEW_SAMPLE = range(9, 14)
# What it counts in the same array: the steps of all the runs, and those of all the lanes, idle ones too.
RUN_STEPS, LANE_STEPS = range(14, 16)
# The distance between two values' samples, and the first slot of a step's curve, or 0 to stop at each time.
SAMPLE_STRIDE, CURVE = range(16, 18)
# The slots that start anew at each time: the pooled integrals, then the pooled peaks, up to the third.
POOLED_INTEGRALS, POOLED_PEAKS, POOLED_END, SETTINGS = range(18, 22)
