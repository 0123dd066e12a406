"""The directed family: the authority says who goes where, so a plan's loads are those of its cheapest assignment."""
