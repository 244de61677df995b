"""One reader of stops, depots and vehicles, which gives a vrpspd or a vrp as the tables ask."""
