"""Problems from the tables that people keep, and plans as tables."""
