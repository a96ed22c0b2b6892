package main

type deviceCommands struct{}
