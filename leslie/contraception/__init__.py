"""leslie.contraception"""
