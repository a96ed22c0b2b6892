// Package sim owns simulated air: radios that behave like hardware, the primary
// users around them, and a referee that knows the true interference everywhere.
package sim
