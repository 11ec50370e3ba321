"""The loops of the policies: chains of factors, marriage, and a target of life expectancy."""
