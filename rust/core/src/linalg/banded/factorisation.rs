//! `L·D·Lᵀ`, and the solves with it. A *window* is a point and its neighbours: `height` unknowns.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{BandedSystem, Part, RIGID, hessian_index};
use crate::linalg::dense::dot;
use crate::simd::{LANES, Stored, load, splat};

/// The width and the height.
type Shape = (usize, usize);

#[inline(always)]
fn substitute_point((width, height): Shape, columns: &[f64], values: &mut [f64]) {
    for pivot in (0..width).rev() {
        let mut value = values[pivot];
        for row in (0..height).rev() {
            if row > pivot && row < values.len() {
                value = (-columns[pivot * height + row]).mul_add(values[row], value);
            }
        }
        values[pivot] = value;
    }
}

impl BandedSystem {
    #[inline(always)]
    fn shape(&self) -> Shape {
        (self.width, (1 + self.neighbours()) * self.width)
    }

    /// Factorises the matrix plus `shift·I`, and counts its negative eigenvalues. Gives up as
    /// soon as there are more than `most_negative`.
    pub fn factorise(&mut self, shift: f64, most_negative: usize) -> Option<usize> {
        let mut scratch = std::mem::take(&mut self.scratch);
        let negative = dispatch!(Level::new(), _simd => match self.shape() {
            (2, 4) => self.factorise_in((2, 4), &mut [0.0; 16], shift, most_negative),
            (2, 6) => self.factorise_in((2, 6), &mut [0.0; 36], shift, most_negative),
            (4, 8) => self.factorise_in((4, 8), &mut [0.0; 64], shift, most_negative),
            (4, 12) => self.factorise_in((4, 12), &mut [0.0; 144], shift, most_negative),
            _ => self.factorise_wide(_simd, &mut scratch, shift, most_negative),
        });
        self.scratch = scratch;
        negative
    }

    /// `window` holds the matrix's part column by column.
    #[inline(always)]
    fn factorise_in(
        &mut self,
        (width, height): Shape,
        window: &mut [f64],
        shift: f64,
        most_negative: usize,
    ) -> Option<usize> {
        let mut negative = 0;
        window.fill(0.0);
        for point in 0..self.points {
            self.slide_window((width, height), (window, height), point, shift);
            for pivot in 0..width {
                let inverse = 1.0 / window[pivot * height + pivot];
                let columns = &mut self.columns[point * width * height..][..width * height];
                negative += usize::from(inverse < 0.0);
                if negative > most_negative || !inverse.is_finite() {
                    return None;
                }
                columns[pivot * height + pivot] = inverse;
                for column in 0..height {
                    if column > pivot {
                        let factor = window[pivot * height + column] * inverse;
                        columns[pivot * height + column] = factor;
                        for row in 0..height {
                            if row >= column {
                                window[column * height + row] -=
                                    factor * window[pivot * height + row];
                            }
                        }
                    }
                }
            }
        }
        Some(negative)
    }

    /// The same for many UAVs, on columns that are padded to whole chunks. What lands above the diagonal is unused.
    #[inline(always)]
    fn factorise_wide<S: Simd>(
        &mut self,
        simd: S,
        window: &mut [f64],
        shift: f64,
        most_negative: usize,
    ) -> Option<usize> {
        let ((width, height), mut negative) = (self.shape(), 0);
        let chunks = height.div_ceil(LANES);
        window.fill(0.0);
        for point in 0..self.points {
            self.slide_window((width, height), (window, chunks * LANES), point, shift);
            for pivot in 0..width {
                let (own, later) =
                    window.as_chunks_mut::<LANES>().0[pivot * chunks..].split_at_mut(chunks);
                let inverse = 1.0 / own.as_flattened()[pivot];
                negative += usize::from(inverse < 0.0);
                if negative > most_negative || !inverse.is_finite() {
                    return None;
                }
                own.as_flattened_mut()[..=pivot].fill(0.0);
                let factors = &mut self.columns[(point * width + pivot) * height..][..height];
                (factors.iter_mut().zip(own.as_flattened()))
                    .for_each(|(factor, entry)| *factor = entry * inverse);
                for chunk in pivot / LANES..chunks {
                    let (entries, end) = (load(simd, &own[chunk]), height.min((chunk + 1) * LANES));
                    for (index, factor) in factors[pivot + 1..end].iter().enumerate() {
                        let target = &mut later[index * chunks + chunk];
                        entries
                            .mul_add(-factor, load(simd, target))
                            .store_array(target);
                    }
                }
                factors[pivot] = inverse;
            }
        }
        Some(negative)
    }

    /// Moves what elimination left from `point` on to the window's top left, and adds its own terms.
    #[inline(always)]
    fn slide_window(
        &self,
        (width, height): Shape,
        (window, stride): (&mut [f64], usize),
        point: usize,
        shift: f64,
    ) {
        let (head, head_lane) = self.slot_terms(width, point);
        let (tail, tail_lane) = self.slot_terms(width, point + 1);
        let (pinned, is_held) = (&self.pinned[..width], self.held[point]);
        let shift_weights = &self.shift_weights[point / LANES * (width / 2)..][..width / 2];
        for column in 0..width {
            let left = (width + column) * stride + width;
            for row in 0..width {
                if row >= column {
                    window[column * stride + row] = std::mem::take(&mut window[left + row])
                        + (head[hessian_index(width, Part::HeadHead, row, column)][head_lane]
                            + tail[hessian_index(width, Part::TailTail, row, column)][tail_lane]);
                }
                window[column * stride + width + row] =
                    tail[hessian_index(width, Part::HeadTail, row, column)][tail_lane];
            }
            window[column * stride + column] += if pinned[column] | is_held {
                RIGID
            } else {
                shift * shift_weights[column / 2][head_lane]
            };
            if height > 2 * width {
                let skip = self.skips[point * (width / 2) + column / 2];
                for row in 0..width {
                    window[column * stride + width + row] +=
                        std::mem::take(&mut window[left + width + row]);
                    window[left + row] =
                        std::mem::take(&mut window[left + width * (stride + 1) + row]);
                    window[column * stride + 2 * width + row] = match row / 2 == column / 2 {
                        true => skip[row % 2][column % 2],
                        false => 0.0,
                    };
                }
            }
        }
    }

    /// Writes the diagonal of `D⁻¹`.
    pub fn inverse_pivots(&self, inverses: &mut [f64]) {
        let (width, height) = self.shape();
        for (inverses, columns) in inverses
            .chunks_exact_mut(width)
            .zip(self.columns.chunks_exact(width * height))
        {
            for (pivot, inverse) in inverses.iter_mut().enumerate() {
                *inverse = columns[pivot * height + pivot];
            }
        }
    }

    /// Replaces many right-hand sides by `L⁻¹` times them. Each unknown has a row of `chunks`.
    pub fn forward_many(&self, rows: &mut [Stored], chunks: usize) {
        dispatch!(Level::new(), simd => {
            let done = match (self.shape(), chunks) {
                ((4, 8), 1) => self.forward_whole_windows::<_, 4, 8>(simd, rows, 1),
                ((4, 8), _) => self.forward_whole_windows::<_, 4, 8>(simd, rows, chunks),
                ((2, 4), _) => self.forward_whole_windows::<_, 2, 4>(simd, rows, chunks),
                _ => 0,
            };
            self.forward_many_from(simd, done, rows, chunks);
        });
    }

    /// With each window in registers. Returns the first point whose window the end cuts short.
    #[inline(always)]
    fn forward_whole_windows<S: Simd, const WIDTH: usize, const HEIGHT: usize>(
        &self,
        simd: S,
        rows: &mut [Stored],
        chunks: usize,
    ) -> usize {
        let whole = (self.points + 1).saturating_sub(HEIGHT / WIDTH);
        for point in 0..whole {
            let columns = &self.columns[point * WIDTH * HEIGHT..][..WIDTH * HEIGHT];
            let rows = &mut rows[point * WIDTH * chunks..][..HEIGHT * chunks];
            for chunk in 0..chunks {
                let mut window = [splat(simd, 0.0); HEIGHT];
                for row in 0..HEIGHT {
                    window[row] = load(simd, &rows[row * chunks + chunk]);
                }
                for pivot in 0..WIDTH {
                    for row in 0..HEIGHT {
                        if row > pivot {
                            window[row] =
                                window[pivot].mul_add(-columns[pivot * HEIGHT + row], window[row]);
                        }
                    }
                }
                for row in 1..HEIGHT {
                    window[row].store_array(&mut rows[row * chunks + chunk]);
                }
            }
        }
        whole
    }

    #[inline(always)]
    fn forward_many_from<S: Simd>(
        &self,
        simd: S,
        first: usize,
        rows: &mut [Stored],
        chunks: usize,
    ) {
        let (width, height) = self.shape();
        for point in first..self.points {
            let columns = &self.columns[point * width * height..][..width * height];
            let reach = height.min((self.points - point) * width);
            let rows = &mut rows[point * width * chunks..][..reach * chunks];
            for pivot in 0..width {
                for chunk in 0..chunks {
                    let solved = load(simd, &rows[pivot * chunks + chunk]);
                    for row in pivot + 1..reach {
                        let entry = &mut rows[row * chunks + chunk];
                        let factor = -columns[pivot * height + row];
                        solved.mul_add(factor, load(simd, entry)).store_array(entry);
                    }
                }
            }
        }
    }

    /// Replaces `values` by `L⁻ᵀ·values`.
    pub fn backward(&self, values: &mut [f64]) {
        dispatch!(Level::new(), _simd => match self.shape() {
            (2, 4) => self.backward_in_registers::<2, 4>(values),
            (2, 6) => self.backward_in_registers::<2, 6>(values),
            (4, 8) => self.backward_in_registers::<4, 8>(values),
            (4, 12) => self.backward_in_registers::<4, 12>(values),
            (width, height) => {
                for (unknown, column) in self.columns.chunks_exact(height).enumerate().rev() {
                    let (own, later) = values[unknown..].split_at_mut(1);
                    own[0] -= dot(&column[unknown % width + 1..], later);
                }
            }
        });
    }

    /// Each point waits for the next one's values, which would be slow to fetch from memory.
    #[inline(always)]
    fn backward_in_registers<const WIDTH: usize, const HEIGHT: usize>(&self, values: &mut [f64]) {
        let (mut window, points) = ([0.0; HEIGHT], values.as_chunks_mut::<WIDTH>().0);
        for (columns, own) in self.columns.chunks_exact(WIDTH * HEIGHT).zip(points).rev() {
            window = std::array::from_fn(|row| {
                if row < WIDTH {
                    own[row]
                } else {
                    window[row - WIDTH]
                }
            });
            substitute_point((WIDTH, HEIGHT), columns, &mut window);
            own.copy_from_slice(&window[..WIDTH]);
        }
    }

    /// Replaces `values` by the factorised matrix's inverse times them.
    pub fn solve(&self, values: &mut [f64]) {
        // Constant shapes unroll the loops.
        dispatch!(Level::new(), _simd => match self.shape() {
            (2, 4) => self.forward_in((2, 4), values),
            (2, 6) => self.forward_in((2, 6), values),
            (4, 8) => self.forward_in((4, 8), values),
            (4, 12) => self.forward_in((4, 12), values),
            (width, height) => {
                for (unknown, column) in self.columns.chunks_exact(height).enumerate() {
                    let ((own, later), column) = (values[unknown..].split_at_mut(1), &column[unknown % width..]);
                    for (value, factor) in later.iter_mut().zip(&column[1..]) {
                        *value = factor.mul_add(-own[0], *value);
                    }
                    own[0] *= column[0];
                }
            }
        });
        self.backward(values);
    }

    /// Replaces `values` by `D⁻¹·L⁻¹` times them.
    #[inline(always)]
    fn forward_in(&self, (width, height): Shape, values: &mut [f64]) {
        for (point, columns) in self.columns.chunks_exact(width * height).enumerate() {
            let values = &mut values[point * width..];
            let reach = height.min(values.len());
            let values = &mut values[..reach];
            for pivot in 0..width {
                let solved = values[pivot];
                for row in 0..height {
                    if row > pivot && row < reach {
                        values[row] = (-columns[pivot * height + row]).mul_add(solved, values[row]);
                    }
                }
                values[pivot] *= columns[pivot * height + pivot];
            }
        }
    }
}
