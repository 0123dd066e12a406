"""The weighted family: a zone's users split over the open offers in proportion to weights."""
