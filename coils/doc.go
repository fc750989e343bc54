// Package coils handles data from arrays of receive coils: it estimates sensitivity maps
// by ESPIRiT, whitens the noise, and compresses many channels into few.
//
// K-space is centred, with DC at index n/2. Arrays need named axes, in any order.
// Every function is safe for concurrent use and leaves its arguments unchanged.
package coils
