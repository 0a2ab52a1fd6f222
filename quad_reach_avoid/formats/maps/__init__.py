"""Readers of users' maps. Each gives a `Map` of shapes, which are then covered with boxes."""
