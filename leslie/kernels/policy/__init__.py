"""The loops of the policies: the curve of marriage, and a target of life expectancy."""
