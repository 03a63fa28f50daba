"""Which of the objects of a launch is ours."""
