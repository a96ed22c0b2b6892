package main

type radioCommands struct{}
