# The Origem-Destino survey.
kind: survey
