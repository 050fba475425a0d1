namespace LabelFs.Store;

/// <summary>SQLite's storage classes, by its own numbers.</summary>
internal enum ValueKind
{
    Number = 1,
    Real = 2,
    Text = 3,
    Bytes = 4,
    Null = 5,
}
