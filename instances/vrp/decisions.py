FleetDecisions = None
