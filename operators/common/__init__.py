"""What operators share: options, polls, stepping, and the results that they keep."""
