"""How a run can end, beside the words that stopping rules choose."""

MAX_ITER = "max_iter"
TIME_LIMIT = "time_limit"
LINE_SEARCH_FAILED = "line_search_failed"
DIVERGED = "diverged"
ERROR = "error"
# The method can move no further, at the level of rounding. That is no failure.
STALLED = "stalled"
# Nor is it one that the method returns by itself.
FINISHED = "finished"

# The one word of a stopping rule that does not mean "solved".
BUDGET = "budget"

LIMITS = (MAX_ITER, TIME_LIMIT)
FAILURES = (LINE_SEARCH_FAILED, DIVERGED, ERROR)
