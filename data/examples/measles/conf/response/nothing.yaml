# @package _global_
# Nothing is done.
