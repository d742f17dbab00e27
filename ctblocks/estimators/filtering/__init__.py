"""The CT and its primary current as one state-space model, and a recursive search for its events."""
