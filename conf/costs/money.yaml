# Output, school days, care and life-years, in one currency.
kind: money
