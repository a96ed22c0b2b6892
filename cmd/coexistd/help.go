package main

type helpCommands struct{}
