package picture

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"

	"github.com/klauspost/compress/zlib"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

func writePNG(out *container.Output, v *container.View) error {
	return writePictures(out, v, 8, encodePNG)
}

func writeTIFF(out *container.Output, v *container.View) error {
	return writePictures(out, v, 16, encodeTIFF)
}

// chunkWriter makes a PNG chunk of each write. Errors show when w is flushed.
type chunkWriter struct {
	w    *bufio.Writer
	kind string
}

func (c chunkWriter) Write(data []byte) (int, error) {
	c.w.Write(binary.BigEndian.AppendUint32(nil, uint32(len(data))))
	c.w.WriteString(c.kind)
	c.w.Write(data)
	sum := crc32.Update(crc32.ChecksumIEEE([]byte(c.kind)), crc32.IEEETable, data)
	_, err := c.w.Write(binary.BigEndian.AppendUint32(nil, sum))
	return len(data), err
}

// encodePNG lays the pictures out as a square of tiles. It does not use image/png, which
// needs the whole picture in memory, writes no text, and tries five filters on each row.
func encodePNG(w io.Writer, p *planes, s shading) error {
	const filterUp = 2
	columns := int(math.Ceil(math.Sqrt(float64(p.count))))
	rows := (p.count + columns - 1) / columns
	file := bufio.NewWriterSize(w, 32<<10)
	file.WriteString(pngSignature)
	size := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(columns*p.width)), uint32(rows*p.height))
	chunkWriter{file, "IHDR"}.Write(append(size, byte(s.bits), 0, 0, 0, 0))
	if s.text != "" {
		chunkWriter{file, "tEXt"}.Write([]byte("Comment\x00" + s.text))
	}

	data := bufio.NewWriterSize(chunkWriter{file, "IDAT"}, 32<<10)
	packer, err := zlib.NewWriterLevel(data, zlib.BestSpeed)
	if err != nil {
		return err
	}
	tile := p.width * s.bits / 8
	stride := 1 + columns*tile
	band, above := make([]byte, p.height*stride), make([]byte, stride)
	for first := 0; first < p.count; first += columns {
		clear(band)
		for i := first; i < min(first+columns, p.count); i++ {
			if err := p.draw(band[1+(i-first)*tile:], stride, i, s); err != nil {
				return err
			}
		}
		for y := range p.height {
			row := band[y*stride:][:stride]
			for x, level := range row {
				row[x], above[x] = level-above[x], level
			}
			row[0] = filterUp
		}
		if _, err := packer.Write(band); err != nil {
			return err
		}
	}
	if err := packer.Close(); err != nil {
		return err
	}
	if err := data.Flush(); err != nil {
		return err
	}
	chunkWriter{file, "IEND"}.Write(nil)
	return file.Flush()
}

// encodeTIFF writes a big-endian file with one uncompressed page for each picture.
func encodeTIFF(w io.Writer, p *planes, s shading) error {
	const fields = 10
	const directorySize = 2 + fields*entrySize + 4
	if s.text == "" {
		s.text = "mrirecon"
	}
	head := append([]byte("MM\x00*\x00\x00\x00\x00"+s.text), make([]byte, 2-len(s.text)%2)...)
	stride := p.width * s.bits / 8
	pageSize := directorySize + (p.height*stride+1)&^1 // offsets are even
	if int64(len(head))+int64(p.count)*int64(pageSize) > math.MaxUint32 {
		return container.Unsupported("the pages are more than the 4 GiB that a TIFF holds; write a .nii file")
	}
	binary.BigEndian.PutUint32(head[4:], uint32(len(head)))
	if _, err := w.Write(head); err != nil {
		return err
	}
	buffer := make([]byte, pageSize)
	for i := range p.count {
		at := len(head) + i*pageSize
		directory := binary.BigEndian.AppendUint16(buffer[:0], fields)
		for _, f := range [fields]struct{ field, kind, count, value int }{
			{fieldWidth, kindLong, 1, p.width}, {fieldHeight, kindLong, 1, p.height}, {fieldBits, kindShort, 1, s.bits << 16},
			{fieldCompression, kindShort, 1, 1 << 16}, {fieldPhotometric, kindShort, 1, 1 << 16},
			{fieldDescription, kindText, len(s.text) + 1, 8}, {fieldStripOffsets, kindLong, 1, at + directorySize},
			{fieldSamples, kindShort, 1, 1 << 16}, {fieldRowsPerStrip, kindLong, 1, p.height},
			{fieldStripSizes, kindLong, 1, p.height * stride},
		} {
			for _, word := range []int{f.field<<16 | f.kind, f.count, f.value} {
				directory = binary.BigEndian.AppendUint32(directory, uint32(word))
			}
		}
		next := at + pageSize
		if i == p.count-1 {
			next = 0
		}
		binary.BigEndian.PutUint32(buffer[len(directory):], uint32(next))
		if err := p.draw(buffer[directorySize:], stride, i, s); err != nil {
			return err
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}
