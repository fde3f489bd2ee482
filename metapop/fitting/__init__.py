"""What do the counts say?"""
