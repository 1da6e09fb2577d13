"""The way round walls, pillars, people, the geofence and robots that stand."""
