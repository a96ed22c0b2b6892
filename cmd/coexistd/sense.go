package main

type senseCommands struct{}
