"""Mission planning for UAVs that charge ground sensors and collect their data."""
