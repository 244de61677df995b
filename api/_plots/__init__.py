"""Plots, a module per problem."""
