//! Finds the parts of a script that need two linked modules, which are skipped.

use vmlab_runtime::Instance;
use wasmparser::{Parser, Payload, TypeRef};
use wast::QuoteWat;
use wast::token::Id;

use super::{Loaded, NotRun, Runner};

impl Runner<'_> {
    /// For each import from a registered module: that module, and whether merely starting the
    /// importer could change it.
    pub(super) fn imports_from_others(&self, module: &mut QuoteWat) -> Vec<(usize, bool)> {
        let bytes = (!self.registered.is_empty()).then(|| module.encode().ok());
        let bytes = bytes.flatten().unwrap_or_default();
        let (mut imports, mut has_start) = (Vec::new(), false);
        for payload in Parser::new(0).parse_all(&bytes).map_while(Result::ok) {
            match payload {
                Payload::ImportSection(all) => {
                    imports.extend(all.into_imports().map_while(Result::ok))
                }
                Payload::StartSection { .. } => has_start = true,
                _ => {}
            }
        }
        let links = imports.iter().filter_map(|import| {
            let is_written =
                has_start || matches!(import.ty, TypeRef::Memory(_) | TypeRef::Table(_));
            Some((*self.registered.get(import.module)?, is_written))
        });
        links.collect()
    }

    pub(super) fn link(
        &mut self,
        module: &mut QuoteWat,
        loaded: &mut Loaded,
    ) -> Result<(), NotRun> {
        for (exporter, is_written) in self.imports_from_others(module) {
            self.modules[exporter].is_linked |= is_written;
            loaded.exporters.push(exporter);
            loaded.is_linked = true;
        }
        if loaded.is_linked {
            Err(NotRun::Skipped)
        } else {
            Ok(())
        }
    }

    /// A call that is skipped might have changed each module that it could reach.
    pub(super) fn instances(
        &mut self,
        name: Option<Id>,
    ) -> Result<&mut [(usize, Instance)], NotRun> {
        let index = self.find(name)?;
        if !self.modules[index].is_linked {
            return Ok(&mut self.modules[index].instances);
        }
        let mut reached = vec![index];
        while let Some(index) = reached.pop() {
            self.modules[index].is_linked = true;
            reached.append(&mut self.modules[index].exporters);
        }
        Err(NotRun::Skipped)
    }
}
