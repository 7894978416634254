from tests.symbolic.conftest import *  # noqa: F403
