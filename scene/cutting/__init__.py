"""Cut base meshes in BMesh, along a beam's edge or wherever light meets dark."""
