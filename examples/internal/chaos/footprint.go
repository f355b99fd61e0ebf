package chaos

import (
	"reflect"

	"github.com/hbslib/go-hbs/hbs"
)

// footprint returns about the bytes that can be reached from a pointer, but for disks, the
// rules, and what only closures have. Unlike the heap's size, it is the same in every replay.
func footprint(pointer any) int { return make(seen).behind(reflect.ValueOf(pointer)) }

// seen has the addresses that have been counted.
type seen map[uintptr]bool

func (s seen) first(v reflect.Value) bool {
	if v.IsNil() || s[v.Pointer()] {
		return false
	}
	s[v.Pointer()] = true
	return true
}

// behind returns the bytes that a value refers to, without its own.
func (s seen) behind(v reflect.Value) (bytes int) {
	switch v.Kind() {
	case reflect.Pointer:
		if t := v.Type(); t != reflect.TypeFor[*disk]() && t != reflect.TypeFor[*hbs.Rules]() && s.first(v) {
			bytes = int(t.Elem().Size()) + s.behind(v.Elem())
		}
	case reflect.Interface:
		bytes = s.behind(v.Elem())
	case reflect.String:
		bytes = v.Len()
	case reflect.Struct:
		for i := range v.NumField() {
			bytes += s.behind(v.Field(i))
		}
	case reflect.Slice:
		if s.first(v) {
			bytes = v.Cap()*int(v.Type().Elem().Size()) + s.behindEach(v)
		}
	case reflect.Array:
		bytes = s.behindEach(v)
	case reflect.Map:
		if s.first(v) {
			bytes = v.Len() * int(v.Type().Key().Size()+v.Type().Elem().Size())
			for pairs := v.MapRange(); pairs.Next(); {
				bytes += s.behind(pairs.Key()) + s.behind(pairs.Value())
			}
		}
	default:
	}
	return bytes
}

func (s seen) behindEach(list reflect.Value) (bytes int) {
	if list.Type().Elem().Kind() == reflect.Uint8 {
		return 0
	}
	for i := range list.Len() {
		bytes += s.behind(list.Index(i))
	}
	return bytes
}
