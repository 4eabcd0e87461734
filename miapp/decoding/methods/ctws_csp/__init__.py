"""The method `ctws-csp`, and what only it needs."""
