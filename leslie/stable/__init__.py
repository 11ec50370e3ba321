"""leslie.stable"""
