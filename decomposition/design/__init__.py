"""The Lagrangian bound and the exact search that fcnd, dispatch and snd share."""
