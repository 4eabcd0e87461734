"""One patient's visit: its states, its plan, and the learning between its runs."""
