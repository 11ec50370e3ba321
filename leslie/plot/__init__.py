"""leslie.plot"""
