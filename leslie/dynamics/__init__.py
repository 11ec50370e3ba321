"""leslie.dynamics"""
