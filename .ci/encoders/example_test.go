package encoders

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/go-viper/mapstructure/v2"
	"github.com/knadh/koanf/v2"
	"github.com/stepsize/stepsize"
	"github.com/spf13/viper"
)

func scheduleHook(from, to reflect.Value) (any, error) {
	target := reflect.New(to.Type())
	if _, ok := target.Interface().(stepsize.Schedule); !ok {
		return from.Interface(), nil
	}
	target.Elem().Set(to) // {} keeps a default
	data, err := json.Marshal(from.Interface())
	if err == nil {
		err = json.Unmarshal(data, target.Interface())
	}
	return target.Elem().Interface(), err
}

func unmarshalViper(v *viper.Viper, config any) error {
	return v.Unmarshal(config, func(c *mapstructure.DecoderConfig) {
		c.DecodeHook = mapstructure.ComposeDecodeHookFunc(scheduleHook, c.DecodeHook)
	})
}

// A DecoderConfig replaces koanf's own hooks, so this names those for durations and text again.
func unmarshalKoanf(k *koanf.Koanf, config any) error {
	hooks := mapstructure.ComposeDecodeHookFunc(scheduleHook, mapstructure.StringToTimeDurationHookFunc(), mapstructure.TextUnmarshallerHookFunc())
	return k.UnmarshalWithConf("", config, koanf.UnmarshalConf{
		DecoderConfig: &mapstructure.DecoderConfig{DecodeHook: hooks, WeaklyTypedInput: true},
	})
}

// The recipe of docs/saving.md keeps viper's own hooks, for durations and lists.
func Example_viper() {
	const file = "schedule: [1.414, 2.414, 1.5]\ntimeout: 5s\nhosts: a,b\nports: 80,443"
	v := viper.New()
	v.SetConfigType("yaml")
	if err := v.ReadConfig(strings.NewReader(file)); err != nil {
		fmt.Println(err)
		return
	}
	var config struct {
		Schedule stepsize.Dominant
		Timeout  time.Duration
		Hosts    []string
		Ports    []int
	}

	err := unmarshalViper(v, &config)

	fmt.Println(config.Schedule, config.Timeout, config.Hosts, config.Ports, err)
	// Output: Dominant[1.41421 2.41421 1.5] 5s [a b] [80 443] <nil>
}
