//! An iteration allocates nothing. This needs its own allocator, and so its own test binary.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use rdrsom::bench::{Size, standard_families};
use rdrsom::input::{NetworkRecipe, gset};
use rdrsom::manifold::{Manifold, Oblique};
use rdrsom::problem::kmeans::KMeans;
use rdrsom::problem::kohn_sham::KohnSham;
use rdrsom::problem::maxcut::MaxCut;
use rdrsom::problem::snl;
use rdrsom::solver::{Curvature, METHODS, Method, Objective, Options, minimize_observed};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn iterations_do_not_allocate() {
    let graph = gset("G11").unwrap();
    let data = Oblique::new(500, 6).random_point(0);
    let network = NetworkRecipe::paper(500).generate().unwrap().network;
    let snl = snl::Model::new(&network, snl::AnchorRanges::Exact)
        .unwrap()
        .objective(20)
        .unwrap();
    let objectives: [&dyn Objective; 4] = [
        &MaxCut::new(&graph, 40).unwrap(),
        &KohnSham::new(500, 20, 1.0).unwrap(),
        &KMeans::new(&data, 5).unwrap(),
        &snl,
    ];
    let forms = [
        Method::Rdrsom {
            past_steps: 3,
            curvature: Curvature::Exact,
        },
        Method::RdrsomGrowing { max_dimension: 5 },
    ];
    let instances: Vec<_> = standard_families()
        .iter()
        .map(|family| family.build(&family.cases(Size::Small)[1]).unwrap())
        .collect();
    let problems = objectives.map(|objective| (objective, objective.manifold().random_point(0)));
    let problems: Vec<_> = problems
        .into_iter()
        .chain(instances.iter().map(|own| (own.objective(), own.start(0))))
        .collect();
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap()
        .install(|| {
            for ((objective, start), method) in problems.iter().flat_map(|own| {
                METHODS
                    .iter()
                    .map(|listed| listed.method)
                    .chain(forms)
                    .map(move |method| (own, method))
            }) {
                let options = Options::default()
                    .with_tolerance(1e-6)
                    .with_max_iterations(12);
                let mut seen = Vec::with_capacity(26);
                // The first run grows the thread's scratch space, and the first iteration sets the method up.
                for _ in 0..2 {
                    seen.clear();
                    minimize_observed(*objective, start, method, &options, &mut |_| {
                        seen.push(ALLOCATIONS.get())
                    })
                    .unwrap();
                }
                // It keeps a step for every radius that its inner solve has passed, as that happens.
                let may_grow = method == Method::Named("paper-tr");
                assert!(
                    seen.len() > 3 && (may_grow || seen[1] == seen[seen.len() - 1]),
                    "{method:?} at {:?}: {seen:?}",
                    start.shape()
                );
            }
        });
}
