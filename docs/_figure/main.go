// This program prints the data for the manual's two pictures. To draw them again:
//
//	go run ./docs/_figure | gnuplot - docs/_figure/plot.gp
package main

import (
	"fmt"
	"log"
	"math"

	"github.com/stepsize/stepsize"
)

func main() {
	primitive, dominant := must(stepsize.PrimitiveFamily(1<<18)), must(stepsize.DominantFamily(1_000_000))
	fmt.Printf("nu = %v; omega = %v\n", must(stepsize.Nu(16)), stepsize.Omega)

	fmt.Println("$steps << END")
	for i, size := range dominant[100].Sizes() {
		fmt.Println(i+1, size)
	}
	fmt.Println("END\n$rates << END")
	for n := len(dominant) - 1; n > 0; n = n * 9 / 10 {
		fmt.Println(n, dominant[n].Rate(), 1/float64(2*n+1))
	}
	fmt.Println("END\n$sums << END")
	for n := 1 << 4; n < len(primitive); n++ {
		power := math.Pow(float64(n+1), stepsize.SilverExponent)
		fmt.Println(n, primitive[n].Sum()/power, dominant[n].Sum()/power)
	}
	fmt.Println("END")
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
