//! Checks all of a module but its instructions.

use std::collections::HashSet;

use crate::{Exported, Function, Module, Refusal, RefusalKind, Scalar, Signature, Type, limits};

pub fn check(module: &Module) -> Result<(), Refusal> {
    check_sizes(module)?;
    check_layout(module)?;
    if module.is_dynamic {
        return check_dynamic(module);
    }
    require(
        module.strings.is_empty() && module.functions.iter().all(|it| it.dynamic.is_none()),
        RefusalKind::InvalidModule,
        "only a dynamic module can have strings or dynamic functions",
    )?;
    // Only the whole module has their names.
    if !module.is_outline() {
        check_names("functions", module.functions[1..].iter().map(|it| &it.name))?;
    }
    check_names("globals", module.globals.iter().map(|it| &it.name))?;
    check_names("arrays", module.arrays.iter().map(|it| &it.name))?;
    check_names("tables", module.tables().iter().map(|it| &it.name))?;
    check_names("exports", module.exports().iter().map(|it| &it.name))?;
    check_first_values(module)?;
    let distinct: HashSet<_> = module.signatures().iter().collect();
    let is_distinct = distinct.len() == module.signatures().len();
    require(
        is_distinct,
        RefusalKind::Malformed,
        "two signatures are the same",
    )?;
    (module.signatures().iter()).try_for_each(|it| check_signature(module, it))?;
    (module.functions.iter().enumerate())
        .try_for_each(|(index, function)| check_types(module, index, function))?;
    check_linkage(module)
}

fn require(condition: bool, kind: RefusalKind, message: &str) -> Result<(), Refusal> {
    match condition {
        true => Ok(()),
        false => Err(Refusal::new(kind, message)),
    }
}

fn check_sizes(module: &Module) -> Result<(), Refusal> {
    fn sum<T>(items: &[T], size: impl Fn(&T) -> usize) -> usize {
        items.iter().map(size).fold(0, usize::saturating_add)
    }
    let locals = sum(&module.functions, |function| function.locals.into());
    let items = sum(&module.arrays, |array| array.len as usize);
    let entries = sum(module.tables(), |table| table.len as usize);
    let functions = module.functions.len().saturating_sub(1);
    let unsigned = sum(&module.functions, |it| {
        (it.signature.is_none() && it.dynamic.is_none()).into()
    })
    .saturating_sub(1);
    let (pages, max_pages) = module
        .memory()
        .map_or((0, 0), |it| (it.pages, it.max_pages));
    #[rustfmt::skip]
    let sizes = [
        ("functions", unsigned, limits::FUNCTIONS),
        ("functions", functions, limits::ALL_FUNCTIONS),
        ("globals", module.globals.len(), limits::GLOBALS),
        ("arrays", module.arrays.len(), limits::ARRAYS),
        ("constants", module.constants.len(), limits::CONSTANTS),
        ("strings", module.strings.len(), limits::CONSTANTS),
        ("locals in all functions", locals, limits::TOTAL_LOCALS),
        ("array items", items, limits::ARRAY_ITEMS),
        ("signatures", module.signatures().len(), limits::DECLARATIONS),
        ("imports", module.imports().len(), limits::DECLARATIONS),
        ("tables", module.tables().len(), limits::DECLARATIONS),
        ("segments of elements", module.elements().len(), limits::DECLARATIONS),
        ("table entries", entries, limits::TABLE_ENTRIES),
        ("pages of memory", max_pages as usize, limits::MEMORY_PAGES as usize),
        ("pages of memory at the start", pages as usize, max_pages as usize),
        ("values in the stack limit", module.stack_limit as usize, limits::MAX_STACK_LIMIT as usize),
        ("calls in the call limit", module.call_limit as usize, limits::MAX_CALL_LIMIT as usize),
    ];
    sizes
        .into_iter()
        .try_for_each(|(what, count, limit)| Refusal::check_limit(what, count, limit))
}

pub fn check_layout(module: &Module) -> Result<(), Refusal> {
    let require = |condition, message| require(condition, RefusalKind::Malformed, message);
    let top_level = module.functions.first();
    require(
        top_level.is_some_and(|it| it.params == 0 && it.signature.is_none()),
        "there must be top-level code, without parameters",
    )?;
    let mut end = 0;
    for function in &module.functions {
        require(
            function.code.start == end && function.code.end >= end,
            "the functions do not follow one another",
        )?;
        require(
            function.locals >= function.params,
            "a function has fewer locals than parameters",
        )?;
        end = function.code.end;
    }
    require(
        end as usize == module.code.len(),
        "the functions do not cover the code",
    )?;
    require(
        module.lines.is_sorted_by(|a, b| a.offset < b.offset),
        "the line table is out of order",
    )
}

fn check_dynamic(module: &Module) -> Result<(), Refusal> {
    require(
        !module.declares_more_than_version_1()
            && module.globals.is_empty()
            && module.arrays.is_empty(),
        RefusalKind::InvalidModule,
        "a dynamic module can declare only functions and strings",
    )?;
    for (index, function) in module.functions.iter().enumerate() {
        let Some(dynamic) = &function.dynamic else {
            return invalid(
                "function",
                &function.name,
                "must be dynamic, as its module is",
            );
        };
        Refusal::check_limit("upvalues", dynamic.upvalues.len(), limits::UPVALUES)?;
        Refusal::check_limit("locals", function.locals.into(), limits::FRAME_SLOTS)?;
        if function.locals - function.params != u16::from(dynamic.is_variadic) {
            return invalid(
                "function",
                &function.name,
                "has locals other than its arguments",
            );
        }
        require(
            index > 0 || (dynamic.is_variadic && dynamic.upvalues.len() == 1),
            RefusalKind::InvalidModule,
            "the top-level code of a dynamic module must be variadic, and have one upvalue",
        )?;
    }
    Ok(())
}

fn check_names<'a>(what: &str, mut names: impl Iterator<Item = &'a String>) -> Result<(), Refusal> {
    let mut seen = HashSet::new();
    match names.find(|name| !seen.insert(*name)) {
        Some(name) => Err(Refusal::new(
            RefusalKind::Malformed,
            format!("two {what} are named {name:?}"),
        )),
        None => Ok(()),
    }
}

fn invalid(what: &str, name: &str, fault: &str) -> Result<(), Refusal> {
    let message = format!("{what} `{}` {fault}", name.escape_debug());
    Err(Refusal::new(RefusalKind::InvalidModule, message))
}

fn check_first_values(module: &Module) -> Result<(), Refusal> {
    for array in &module.arrays {
        if array.listed.len() > array.len as usize {
            return invalid("array", &array.name, "lists more items than it has");
        } else if array.listed.iter().any(|it| it.ty() != array.first.ty()) {
            return invalid("array", &array.name, "lists items of several types");
        }
    }
    for table in module.tables() {
        if table.listed.len() > table.len as usize || table.len > table.max_len {
            return invalid(
                "table",
                &table.name,
                "starts with more entries than it can have",
            );
        }
    }
    Ok(())
}

fn has_any(signature: &Signature) -> bool {
    (signature.params.iter().chain(&signature.results)).any(|&it| it == Scalar::Any)
}

fn has_whole_vectors(scalars: &[Scalar]) -> bool {
    let lows = scalars.iter().map(|&it| it == Scalar::V128);
    let highs = scalars.iter().map(|&it| it == Scalar::V128High);
    [false].into_iter().chain(lows).eq(highs.chain([false]))
}

fn check_signature(module: &Module, signature: &Signature) -> Result<(), Refusal> {
    Refusal::check_limit("parameters", signature.params.len(), limits::LOCALS)?;
    let further = signature.results.iter().skip(1).map(|it| it.ty());
    let globals = signature.result_globals.iter().map(|&global| {
        let global = module.globals.get(usize::from(global));
        global.map(|global| Some(global.first.ty()))
    });
    let fault = if !further.map(Some).eq(globals) {
        "needs a global of the right type for each result after the first"
    } else if !(has_whole_vectors(&signature.params) && has_whole_vectors(&signature.results)) {
        "needs `v128_high` after each `v128`, and nowhere else"
    } else if module.is_typed() && has_any(signature) {
        "has `any` in a typed module"
    } else {
        return Ok(());
    };
    invalid("signature", &signature.to_string(), fault)
}

pub fn check_types(module: &Module, index: usize, function: &Function) -> Result<(), Refusal> {
    let signature = module.function_signature(index);
    let params = signature.map_or(&[][..], |it| &it.params);
    let fault = if function.signature.is_some() != signature.is_some() {
        "has a signature that the module lacks"
    } else if signature.is_some() && params.len() != usize::from(function.params) {
        "has another number of parameters than its signature"
    } else if !module.is_typed() {
        match function.types.is_empty() {
            true => return Ok(()),
            false => "declares types in a module that is not typed",
        }
    } else if signature.is_none() && index != 0 {
        "needs a signature in a typed module"
    } else if function.types.len() != usize::from(function.locals) {
        "must declare the type of every local in a typed module"
    } else if (params.iter().zip(&function.types)).any(|(param, &ty)| param.ty() != Some(ty)) {
        "declares other types for its parameters than its signature"
    } else {
        return Ok(());
    };
    invalid("function", &function.name, fault)
}

fn check_linkage(module: &Module) -> Result<(), Refusal> {
    let is_concrete: Vec<_> = module.signatures().iter().map(|it| !has_any(it)).collect();
    for import in module.imports() {
        if is_concrete.get(usize::from(import.signature)) != Some(&true) {
            return invalid("import", &import.name, "needs a signature without `any`");
        }
    }
    for export in module.exports() {
        let exists = match export.item {
            Exported::Function(function) => module.function_signature(function as usize).is_some(),
            Exported::Global(_, Scalar::V128High) => false,
            Exported::Global(low, Scalar::V128) => {
                (module.globals.get(low.into()..usize::from(low) + 2))
                    .is_some_and(|halves| halves.iter().all(|it| it.first.ty() == Type::Int))
            }
            Exported::Global(global, scalar) => (module.globals.get(usize::from(global)))
                .is_some_and(|global| scalar.ty().is_none_or(|ty| ty == global.first.ty())),
        };
        if !exists {
            let fault = "names no function with a signature, and no global of its type";
            return invalid("export", &export.name, fault);
        }
    }
    Ok(())
}
