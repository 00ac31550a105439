from plot_fixtures import *  # noqa: F403
