"""The decomposition of service network design by terminal and period."""
