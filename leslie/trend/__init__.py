"""leslie.trend"""
