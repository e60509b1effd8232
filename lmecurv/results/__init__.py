"""The result file, and the exports and plots made from it."""
